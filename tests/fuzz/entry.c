#include "platform/checksum.h"
#include "tests/fuzz/fuzz.h"

#include <inttypes.h>
#include <limits.h>

int LLVMFuzzerInitialize(int *count, char ***arguments);
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

static const char *corpus;

void offer_seed(struct input input)
{
    char path[PATH_MAX];
    (void)snprintf(path, sizeof path, "%s/seed-%016" PRIx64, corpus,
                   checksum(input.bytes, input.size, 0));
    FILE *file = corpus ? fopen(path, "wb") : NULL;
    MUST(!file || (fwrite(input.bytes, 1, input.size, file) == input.size && fclose(file) == 0));
}

int LLVMFuzzerInitialize(int *count, char ***arguments)
{
    corpus = *count > 1 ? (*arguments)[*count - 1] : NULL;
    fuzz_prepare();
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    fuzz_one((struct input){bytes, size});
    return 0;
}
