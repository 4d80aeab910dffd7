"""What is drawn over a window: fields, nullclines, graphs and labelled regions."""
