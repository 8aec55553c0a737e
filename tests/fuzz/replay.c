/* Runs a target on the files that it is given, for a build without libFuzzer. */
#include "fuzz.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

int main(int argc, char **argv)
{
    LLVMFuzzerInitialize(&argc, &argv);
    for (int i = 1; i < argc; i++) {
        fprintf(stderr, "%s\n", argv[i]);
        FILE *file = fopen(argv[i], "rb");
        struct stat status;
        FUZZ_CHECK(file != NULL && fstat(fileno(file), &status) == 0);
        size_t size = (size_t)status.st_size;
        uint8_t *input = malloc(size);
        FUZZ_CHECK(input != NULL && fread(input, 1, size, file) == size);
        fclose(file);
        LLVMFuzzerTestOneInput(input, size);
        free(input);
    }
    return 0;
}
