"""Goals for kanren over Python data (`terms`), over heaps and shapes (`relations`), and over operations (`steps`)."""
