"""Files as people have them, in and out."""

FORMATS = ("table", "nested", "latex", "mtx", "coposit", "tns", "json", "polynomial", "npy", "npz", "mat")
LABELS = ("none", "rows", "columns", "both")
