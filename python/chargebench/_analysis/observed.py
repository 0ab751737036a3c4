"""What the core holds against the ratings, besides the board's own values."""

OBSERVED = ("v_in", "i_in", "p_in", "i_out", "v_bat", "temp_junction", "temp_enclosure")
"""In the core's order. The losses of the board's parts follow."""
