package dsss

const barkerChips = 11
