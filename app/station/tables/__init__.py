"""CSV, TSV and xlsx as people save them. `reading` is the one way in.

To write an importer:

    table = read_table(data, "run.csv", expect=["step", "power"])  # bytes or a Path
    power = table.column("power", "brake power")  # find() gives None instead of an error
    for row in table.rows:  # without the totals and notes, which are in table.footer
        if row.number(power) < 0:  # in power.unit, which is "" where the file gives none
            raise row.error(power, "must not be negative")

`rows.TableRow` has the other ways to read a cell, and `TableOptions` takes what a file does not say itself. Use
`read_rows` for formats made of blocks, `app.station.text.decoding.decode` for text that is no table, and `write_csv`
to write one, with numbers passed as numbers.
"""
