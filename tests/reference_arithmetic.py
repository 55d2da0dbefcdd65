"""What the models of docs/specification/coders.md have in common."""


def wrap(x):
    return (x + 2**31) % 2**32 - 2**31


def clamp(x, a, b):
    return min(max(x, a), b)


def sign(x):
    return clamp(x, -1, 1)


def bucket(x, b):
    n = min(x, 2**23 - 1) + 2**b
    octave = n.bit_length() - 1 - b
    return (octave << b) + (n >> octave) - 2**b


def refine(p, y, doubt, one):
    half = one // 2
    least = min(2 * half, doubt)
    lower = clamp(p - y - doubt, -half, half - least)
    upper = clamp(p - y + doubt, least - half, half)
    return y + ((lower + upper) >> 1)
