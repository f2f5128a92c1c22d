"""Reads one student's workbook: whose it is, and what they answered.

Start with `handed_in`, which scans the sheets, and `answer_cells`, which picks the answer out of a
question's row. They see a file only through the interface in `sheet_cells`. `work_files` opens a
file behind that interface, with openpyxl for .xlsx, and with `ods` and `ods_styles` for .ods.
"""
