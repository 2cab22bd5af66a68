"""Our own sorter, for texts of up to four letters. `docs/how-it-works.md` explains it.

1. `two_bit`: pack the text so that comparing numbers compares 28 letters.
2. `words`: two suffixes in five need sorting, and each of those becomes one number.
3. `buckets`: deal them into buckets by their first letters, a part of them at a time.
4. `radix`: sort each bucket by the next letters, within the cache.
5. `ties`: order suffixes that are still tied, but only where the BWT depends on it.
6. `induce`: read their rows off them, and those of the other three in five.
7. `lost_samples`: walk the finished BWT to find the sampled rows that step 5 left open.

`steps` runs them in turn.
"""
