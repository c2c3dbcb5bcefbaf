/* Writes people.sas7bdat and formats.sas7bcat, which no Python library can. Link with ReadStat, run, and gzip both. */
#include <readstat.h>
#include <stdio.h>

static ssize_t put(const void *bytes, size_t length, void *file) { return fwrite(bytes, 1, length, file); }

static readstat_writer_t *new_writer(void) {
    readstat_writer_t *writer = readstat_writer_init();
    readstat_set_data_writer(writer, put);
    return writer;
}

int main(void) {
    readstat_writer_t *data = new_writer();
    readstat_variable_t *born = readstat_add_variable(data, "born", READSTAT_TYPE_DOUBLE, 8);
    readstat_variable_t *sex = readstat_add_variable(data, "sex", READSTAT_TYPE_DOUBLE, 8);
    readstat_variable_t *code = readstat_add_variable(data, "code", READSTAT_TYPE_STRING, 4);
    readstat_variable_set_format(born, "DDMMYYP");
    readstat_variable_set_format(sex, "SEXF");
    readstat_begin_writing_sas7bdat(data, fopen("people.sas7bdat", "wb"), 2);
    const double days[] = {-25925, -9406}; /* From 1960 to 1889-01-07 and 1934-04-01. */
    for (int row = 0; row < 2; row++) {
        readstat_begin_row(data);
        readstat_insert_double_value(data, born, days[row]);
        readstat_insert_double_value(data, sex, row + 1);
        readstat_insert_string_value(data, code, row ? "" : "007");
        readstat_end_row(data);
    }
    readstat_end_writing(data);

    readstat_writer_t *catalog = new_writer();
    readstat_label_set_t *labels = readstat_add_label_set(catalog, READSTAT_TYPE_DOUBLE, "SEXF");
    readstat_label_double_value(labels, 1, "Male");
    readstat_label_double_value(labels, 2, "Female");
    readstat_begin_writing_sas7bcat(catalog, fopen("formats.sas7bcat", "wb"));
    return readstat_end_writing(catalog);
}
