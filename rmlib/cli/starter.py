"""The network that `rmlib example` writes. Its figures are made up."""

from rmlib.model import MNL, Network, Product, Segment

STORY = "two flights from Oslo to London, and one onward to New York."


def starter_network() -> Network:
    """Leisure customers book early and business customers late, and seats are short."""
    morning, evening, onward = "Oslo-London morning", "Oslo-London evening", "London-New York"
    products = {
        "Morning Flex": Product(320, [morning]),
        "Morning Saver": Product(140, [morning]),
        "Evening Flex": Product(280, [evening]),
        "Evening Saver": Product(110, [evening]),
        "New York Flex": Product(900, [onward]),
        "New York Saver": Product(450, [onward]),
        "Through Flex": Product(1100, [morning, onward]),
        "Through Saver": Product(520, [morning, onward]),
    }
    early, late = (1, 120), (121, 200)
    segments = {
        "London business": Segment(
            MNL({"Morning Flex": 6, "Evening Flex": 3, "Morning Saver": 2}, 2),
            {early: 0.02, late: 0.12},
        ),
        "London leisure": Segment(
            MNL({"Morning Saver": 5, "Evening Saver": 6, "Evening Flex": 1}, 4),
            {early: 0.22, late: 0.08},
        ),
        "New York direct": Segment(
            MNL({"New York Flex": 2, "New York Saver": 6}, 5), {early: 0.1, late: 0.12}
        ),
        "New York from Oslo": Segment(
            MNL({"Through Flex": 1, "Through Saver": 5}, 4), {early: 0.1, late: 0.08}
        ),
    }
    return Network({morning: 16, evening: 14, onward: 20}, products, segments)
