"""Networks, and what rates are possible and worth on them."""
