"""Tables of text, as spreadsheets, oscilloscopes and scripts save them."""
