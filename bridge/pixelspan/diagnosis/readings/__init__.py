"""Sets what a sender sends beside what the config takes, and looks for the one mistake that explains the difference.

`heard` and `traffic` say what is sent, and `watch` when that has settled. `guesses` lists configs that are one mistake
away, `fit` holds each against the traffic, and `choice` keeps those that fit better, as readings. `causes` makes a
problem of the best, with `sentences` and `fixes`.
"""
