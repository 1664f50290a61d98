"""The sheets of the workbook that an auditor asks for."""
