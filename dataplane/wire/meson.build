sources = files(
  'checksum.c',
  'digest.c',
  'encode.c',
  'name.c',
  'parse.c',
  'tlv.c',
  'walker.c',
)
