"""The cells and the flags of the rows that a test was fitted on."""


def row_cells(result):
    return tuple(result.level_cells(column)[column.codes] for column in (result.x, result.y))


def row_flags(result):
    return result.flags[row_cells(result)]
