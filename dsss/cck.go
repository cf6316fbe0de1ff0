package dsss

const cckChips = 8
