"""The FM-index itself: Occ, LF, locate, backward search and the packed text."""
