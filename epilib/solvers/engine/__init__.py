"""The compiled simulators. They read a model from tables, so a new model needs no compilation.

`tables` and `events` turn a model into flat arrays. `dispatch` shares the paths among threads.
Each thread runs the time loop in `kernel`, which takes the steps in `schemes`, or else Gillespie's
method. The other modules are the parts from which those are built.
"""
