"""Undoes the lifting of columns, so that it can be compared with a plain parse."""


def restored(message, lifted):
    whole = type(message)()
    whole.CopyFrom(message)
    for name, rows in lifted.items():
        columns = getattr(whole, name).columns
        for column, values in zip(columns.DESCRIPTOR.fields[:4], rows.T.tolist(), strict=True):
            assert not getattr(columns, column.name)
            getattr(columns, column.name).extend(values)
    return whole
