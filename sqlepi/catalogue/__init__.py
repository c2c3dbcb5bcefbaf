"""Every operation and argument, declared once. It needs only the standard library, so that --help stays quick."""

from sqlepi.catalogue import estimators, files, follow_up, histories, models, output, registry, survival

OPERATIONS = {
    operation.name: operation
    for part in (follow_up, histories, estimators, survival, models, registry, files, output)
    for operation in part.OPERATIONS
}
COMMANDS = {operation.command: operation for operation in OPERATIONS.values() if "command" in operation.doors}
MACROS = {operation.macro: operation for operation in OPERATIONS.values() if "sql" in operation.doors}
