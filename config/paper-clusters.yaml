# The partition that the buses of the paper's Table 4 suggest. It is inferred: the paper gives it only as a picture.
clusters:
  members:
    - [2, 3, 4, 5, 23, 24, 25]
    - [19, 20, 21, 22]
    - [6, 7, 8, 26, 27, 28]
    - [9, 10, 11, 12, 13, 14, 15, 16, 17, 18]
    - [29, 30, 31, 32, 33]
