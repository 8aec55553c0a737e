/* Comes before every file of the fuzzer's build. Short inputs can then reach these bounds, and no
 * input pays for buffers of many megabytes. */
#pragma once

#include <crumb/base/limits.h>

#undef CRUMB_MAX_FILE_BYTES
#define CRUMB_MAX_FILE_BYTES 8192
#undef CRUMB_MAX_GRAPH_FILE_BYTES
#define CRUMB_MAX_GRAPH_FILE_BYTES 8192
#undef CRUMB_TRACE_LINE_BYTES
#define CRUMB_TRACE_LINE_BYTES 512
#undef CRUMB_TRACE_SAMPLE_BYTES
#define CRUMB_TRACE_SAMPLE_BYTES 2048
#undef CRUMB_TRACE_ROW_BLOCKS
#define CRUMB_TRACE_ROW_BLOCKS 64
#undef CRUMB_TRACE_ZSTD_WINDOW_BITS
#define CRUMB_TRACE_ZSTD_WINDOW_BITS 20
