"""Runs the instruction words as this computer's own vector code, with the interpreter's very bits.

`shape` is what a program is without its constants; `translate` and `operations` write a shape in LLVM's language;
`kernel` compiles, stores and calls that; `choice` says when it is worth the time.
"""
