"""Merging a network's files into the register, table by table and field by field.

run        one import: what it has done so far, and what other apps tell it
bases      each table as it was last imported
table      the merge of one table, whatever it holds
naming, writing    its rows, under names that are free and in bulk
elements, customers    the tables of a network
lists      customers and assets that are imported on their own
wording    each change and conflict, in words
released   the base of a network that was stored without one
leaving    what becomes of all that stands on an element which has left the files
"""
