"""Our own sorter, for texts of up to four letters. `docs/how-it-works.md` explains it.

1. `two_bit`: pack the text so that comparing numbers compares 28 letters.
2. `buckets`: deal the suffixes into buckets by their first letters, a part of them at a time.
3. `radix`: sort each bucket by the next letters, within the cache.
4. `ties`: order suffixes that are still tied, but only where the BWT depends on it.
5. `lost_samples`: walk the finished BWT to find the sampled rows that step 4 left open.

`steps` runs them in turn.
"""
