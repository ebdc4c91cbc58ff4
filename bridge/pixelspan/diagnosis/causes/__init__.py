"""Sets what a sender sends beside what the strips take, and looks for the one mistake that explains the difference.

`heard` and `traffic` say what is sent, and `watch` when that has settled. `guesses` lists configs that are one mistake
away, `fit` holds each against the traffic, and `choice` keeps those that fit better, as readings. `causes` makes a
problem of the best, with `sentences` and `fixes`.

Packets show where a sender puts its data, never what hangs on a wire. So a reading about addresses gets a fix, and one
about a length or the number of colours gets the test that measures it. Fixtures take no part: data that happens to fit
one says too little to start a fog machine on.
"""
