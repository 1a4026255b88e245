"""The examples' price lists, as (diameter in mm, cost of a metre)."""

Prices = tuple[tuple[float, float], ...]

# Kadu, Gupta and Bhave (2008), in US dollars as Zheng, Simpson and Zecchin (2013) convert them.
KADU: Prices = (
    (150, 24.53),
    (200, 35.2),
    (250, 47.388),
    (300, 61.16),
    (350, 76.45),
    (400, 93.61),
    (450, 113.784),
    (500, 134.024),
    (600, 180.158),
    (700, 234.74),
    (750, 261.228),
    (800, 291.742),
    (900, 355.322),
    (1000, 426.69),
)

# Reca and Martínez (2006): PVC, by internal diameter, in euros.
BALERMA: Prices = (
    (113, 7.22),
    (126.6, 9.1),
    (144.6, 11.92),
    (162.8, 14.84),
    (180.8, 18.38),
    (226.2, 28.6),
    (285, 45.39),
    (361.8, 76.32),
    (452.2, 124.64),
    (581.8, 215.85),
)

# Made up: the trench, and a pipe whose price grows as the diameter to the power 1.5.
TOWN: Prices = tuple(
    (diameter, round(18 + 0.02 * diameter**1.5, 1))
    for diameter in (80, 100, 125, 150, 200, 250, 300, 350, 400, 500, 600, 700, 800, 1000)
)
