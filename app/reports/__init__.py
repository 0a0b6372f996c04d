"""What leaves the app: the PDF, tables and JSON. All of it is read from the exam."""
