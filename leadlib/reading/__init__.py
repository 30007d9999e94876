"""Users' files: spreadsheets, Banding Lab exports and MARK files."""
