"""Our own sorter, for texts of up to four letters: a two-stage suffix sort that writes the BWT.

The plain way is to sort all suffixes and read off the letter before each. Itoh and Tanaka, "An
efficient method for in memory construction of suffix arrays" (1999), sort only some, and
*induce* the order of the others from theirs; divsufsort and SA-IS do so too. We differ in two
ways. No suffix array is held: as in Kärkkäinen, "Fast BWT in small space by blockwise suffix
sorting" (2007), a range of rows is sorted, written and forgotten. And suffixes stay unordered
wherever the BWT is the same in any order.

1. `two_bit`: pack the text so that comparing two numbers compares 28 letters.
2. `words`: choose the suffixes to sort, two in five, and make each a 64-bit word.
3. `buckets`: distribute the words by their first letters, some buckets in each pass.
   Then sort each bucket by its next 11 letters, with a radix sort.
4. `ties`: order suffixes that are still tied, if the BWT depends on it.
5. `induce`: write their rows, and induce those of the other three in five.
6. `lost_samples`: walk the finished BWT to find the sampled rows that step 4 left unknown.

`steps` runs 1 to 5. `docs/how-it-works.md` has examples.
"""
