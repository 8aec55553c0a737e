# With libFuzzer's instrumentation (see `make fuzz`) this is the fuzzer; otherwise it replays files.
is_fuzzer = '-fsanitize=fuzzer-no-link' in get_option('c_args')
executable(
  'fuzz',
  files('files.c', 'frames.c', 'fuzz.c', 'router.c', 'wire.c'),
  is_fuzzer ? [] : files('replay.c'),
  include_directories: include_directories('../..'),
  dependencies: tools,
  link_args: ['-Wl,--wrap=fopen64,--wrap=getaddrinfo', is_fuzzer ? '-fsanitize=fuzzer' : []],
)
