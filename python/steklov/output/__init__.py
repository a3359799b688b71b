"""Files and pictures. They are made from plain arrays, so this package knows no other."""
