"""The colours of every picture: Paul Tol's "light" and "vibrant" schemes, which he designed to
stay distinct under the common kinds of colour blindness."""

# Light enough for black labels.
FILLS = ("#77AADD", "#EE8866", "#EEDD88", "#44BB99", "#FFAABB", "#99DDFF", "#BBCC33", "#AAAA00")
LINES = ("#0077BB", "#EE7733", "#009988", "#CC3311", "#33BBEE", "#EE3377", "#777777")

KIND_FILLS = {
    "colour target": FILLS[0],
    "depth target": FILLS[1],
    "other texture": FILLS[2],
    "buffer": FILLS[3],
}
QUEUE_FILLS = {"graphics": FILLS[0], "compute": FILLS[1], "transfer": FILLS[2]}

INK = "#1A1A1A"
MUTED = "#6B6B6B"
UNUSED = "#EDEDED"
