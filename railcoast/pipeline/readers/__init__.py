"""Bytes to plain tables: archives, text, workbooks, JSON, XML, protocol buffers and times."""
