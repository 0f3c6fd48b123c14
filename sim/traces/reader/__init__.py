"""Reads a weather or logger file into a `Trace`; `read.read_file` is the entry point.

Each of these imports only those after it:

    read       the steps in order
    timeline/  timestamps to intervals: time zones, sorting, typical years, gaps
    rows       the chosen columns as arrays
    time/      which columns hold the time, and their value in seconds
    columns/   which columns hold the value and the air temperature, and unit conversion
    formats/   each publisher's conventions; xlsx, JSON and headerless formats as CSV
    daylight   checks against the sun
    text/      bytes to a table: encoding, separator, header, metadata lines
    cells/     one cell or column name: numbers, timestamps, units
"""
