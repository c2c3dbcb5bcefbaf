# Joins the macros' files into one script, as sqlepi/library/bundle.py does. `make sqlepi.sql` runs it.

function trimmed(text) {
    sub(/^\n+/, "", text)
    sub(/\n+$/, "", text)
    return text
}

# A macro comes after those that it calls, since DuckDB binds a scalar macro when it is made.
function add(name,    rest, called) {
    if (!(name in body) || name in added) return
    added[name] = 1
    for (rest = body[name]; match(rest, /_?epi_[A-Za-z0-9_]+\(/); add(called)) {
        called = substr(rest, RSTART, RLENGTH - 1)
        rest = substr(rest, RSTART + RLENGTH)
    }
    print trimmed(body[name]) "\n"
}

{ sub(/\r$/, "") }
FNR == 1 { name = ""; above = "" }
/^CREATE OR REPLACE MACRO / {
    name = $5
    sub(/\(.*/, "", name)
    names[++count] = name
    sub(/MACRO/, "TEMP MACRO")
}
# Comments belong to the macro below them.
name == "" || /^--/ { above = above $0 "\n"; next }
{ body[name] = body[name] above $0 "\n"; above = "" }
END { for (place = 1; place <= count; place++) add(names[place]) }
