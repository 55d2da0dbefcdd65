/* dithdec: writes the samples of a .dith file. It needs POSIX, which the library does not. */
#define _XOPEN_SOURCE 700
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <math.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "dith.h"

static const char USAGE[] =
    "Usage: dithdec [--reconstruct plain|subtractive] IN.dith OUT\n"
    "       dithdec --info IN.dith\n"
    "\n"
    "Writes the samples of all parts, one after the other, in C order, little-endian, in their NumPy types.\n"
    "--info prints the type, the shape and the error bound of each part. A file named - is a standard stream.\n";

/* The output has this name until it is complete, so that a failure leaves nothing behind. */
static char *volatile unfinished;

static void discard_output(void) {
    if (unfinished) unlink(unfinished);
}

static void on_signal(int number) {
    discard_output();
    signal(number, SIG_DFL);
    raise(number);
}

static _Noreturn void fail(const char *path, const char *cause) {
    fprintf(stderr, "dithdec: %s: %s\n", path, cause);
    discard_output();
    exit(1);
}

static void *resized(void *memory, uint64_t size, const char *path) {
    if (size > PTRDIFF_MAX || !(memory = realloc(memory, (size_t)size))) fail(path, "there is not enough memory");
    return memory;
}

static bool is_standard(const char *path) { return !strcmp(path, "-"); }

typedef struct {
    const char *path;
    struct stat status;
    void *bytes;
    size_t size;
} Input;

/* A file is mapped, so that its size takes no memory. A pipe has to be read. */
static Input load(const char *path) {
    Input input = {.path = path};
    int descriptor = is_standard(path) ? STDIN_FILENO : open(path, O_RDONLY);
    if (descriptor < 0 || fstat(descriptor, &input.status)) fail(path, strerror(errno));
    if (S_ISREG(input.status.st_mode) && (uint64_t)input.status.st_size <= PTRDIFF_MAX) {
        input.bytes = mmap(NULL, input.size = (size_t)input.status.st_size, PROT_READ, MAP_PRIVATE, descriptor, 0);
        if (input.bytes != MAP_FAILED) return input;
        input.bytes = NULL, input.size = 0;
    }
    for (size_t room = 0;;) {
        if (input.size == room) input.bytes = resized(input.bytes, room = 2 * room + BUFSIZ, path);
        ssize_t count = read(descriptor, (char *)input.bytes + input.size, room - input.size);
        if (count < 0) fail(path, strerror(errno));
        if (count == 0) return input;
        input.size += (size_t)count;
    }
}

typedef struct {
    const char *path;
    char *target; /* what the unfinished file is to replace, with links followed */
    FILE *stream;
} Output;

/* A device or a pipe is written to as it is. */
static Output create(const char *path, const Input *input) {
    struct stat status;
    bool exists = !(is_standard(path) ? fstat(STDOUT_FILENO, &status) : stat(path, &status));
    bool is_input = exists && status.st_dev == input->status.st_dev && status.st_ino == input->status.st_ino;
    if (is_input && S_ISREG(status.st_mode)) fail(path, "that is the input. Give another name for the output");
    Output output = {path, NULL, stdout};
    if (is_standard(path)) return output;
    if (exists && !S_ISREG(status.st_mode)) {
        if (!(output.stream = fopen(path, "wb"))) fail(path, strerror(errno));
        return output;
    }
    if (!(output.target = exists ? realpath(path, NULL) : strdup(path))) fail(path, strerror(errno));
    char *name = resized(NULL, strlen(output.target) + sizeof ".XXXXXX", path);
    int descriptor = mkstemp(strcat(strcpy(name, output.target), ".XXXXXX"));
    if (descriptor < 0) fail(path, strerror(errno));
    unfinished = name;
    mode_t mask = umask(0);
    fchmod(descriptor, exists ? status.st_mode & 0777 : 0666 & ~mask); /* not every file system has modes */
    if (!(output.stream = fdopen(descriptor, "wb"))) fail(path, strerror(errno));
    return output;
}

static void finish(Output output) {
    if (fclose(output.stream) || (unfinished && rename(unfinished, output.target))) fail(output.path, strerror(errno));
    unfinished = NULL;
}

static void make_little_endian(unsigned char *bytes, size_t size, size_t sample_size) {
    const uint16_t ONE = 1;
    if (*(const unsigned char *)&ONE) return;
    for (unsigned char *sample = bytes; sample < bytes + size; sample += sample_size)
        for (unsigned char *low = sample, *high = sample + sample_size - 1, swap; low < high; low++, high--)
            swap = *low, *low = *high, *high = swap;
}

/* The chunks of a group of frames each have a band of every frame, so they are decoded before any is written. */
static void write_part(const Input *input, dith_file *file, size_t number, Output output) {
    const dith_part *part = dith_get_part(file, number);
    if (!part->chunks) return;
    dith_chunk largest = dith_get_chunk(file, number, 0);
    uint64_t to_a_group = largest.frames > 1 ? (part->lines + largest.lines - 1) / largest.lines : 1;
    unsigned char *chunks = resized(NULL, to_a_group * largest.size, input->path);
    dith_error error;
    for (uint64_t first = 0; first < part->chunks; first += to_a_group) {
        for (size_t i = 0; i < to_a_group; i++)
            if (dith_decode_chunk(file, number, first + i, chunks + i * largest.size, largest.size, &error))
                fail(input->path, error.message);
        size_t frames = (size_t)dith_get_chunk(file, number, first).frames;
        for (size_t frame = 0; frame < frames; frame++)
            for (size_t i = 0; i < to_a_group; i++) {
                size_t size = dith_get_chunk(file, number, first + i).size / frames;
                unsigned char *band = chunks + i * largest.size + frame * size;
                make_little_endian(band, size, part->sample_size);
                if (fwrite(band, 1, size, output.stream) < size) fail(output.path, strerror(errno));
            }
    }
    free(chunks);
}

static void describe(const dith_part *part) {
    printf("%s (", part->type);
    for (size_t axis = 0; axis < part->axes; axis++) printf("%s%" PRIu64, axis ? ", " : "", part->shape[axis]);
    printf("), %d-bit", part->depth);
    if (part->rate) printf(", %" PRIu32 " Hz", part->rate);
    if (part->plane) printf(", plane %s", part->plane);
    if (isfinite(part->relative_bound)) printf(", error at most %g of each sample's size", part->relative_bound);
    else if (isfinite(part->bound)) printf(", error at most %.*g", part->type[0] == 'f' ? 6 : 17, part->bound);
    else printf(", no error bound");
    if (part->floor > 0) printf(", or %g if that is larger", part->floor);
    printf("\n");
}

static _Noreturn void refuse_usage(const char *cause, const char *argument) {
    fprintf(stderr, "dithdec: %s%s\n\n%s", cause, argument, USAGE);
    exit(2);
}

typedef struct {
    const char *paths[2];
    bool wants_info;
    dith_reconstructor reconstructor;
} Arguments;

static Arguments parse(char **words) {
    Arguments arguments = {0};
    int paths = 0;
    for (const char *word; (word = *words++);) {
        if (!strcmp(word, "--help") || !strcmp(word, "-h")) exit(fputs(USAGE, stdout) < 0);
        if (!strcmp(word, "--info")) arguments.wants_info = true;
        else if (!strcmp(word, "--reconstruct")) {
            const char *name = *words ? *words++ : "";
            if (strcmp(name, "plain") && strcmp(name, "subtractive")) refuse_usage("no such reconstructor: ", name);
            arguments.reconstructor = strcmp(name, "plain") ? DITH_SUBTRACTIVE : DITH_PLAIN;
        } else if (word[0] == '-' && word[1]) refuse_usage("no such option: ", word);
        else if (paths++ < 2) arguments.paths[paths - 1] = word;
    }
    if (paths != 2 - arguments.wants_info)
        refuse_usage(arguments.wants_info ? "--info takes one file" : "give an input and an output", "");
    return arguments;
}

int main(int count, char **words) {
    Arguments arguments = parse(words + (count > 0));
    Input input = load(arguments.paths[0]);
    dith_error error;
    dith_file *file = dith_open(input.bytes, input.size, arguments.reconstructor, &error);
    if (!file || (!arguments.wants_info && dith_verify(file, &error))) fail(input.path, error.message);
    const int STOPS[] = {SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
    for (size_t i = 0; i < sizeof STOPS / sizeof *STOPS; i++)
        if (signal(STOPS[i], on_signal) == SIG_IGN) signal(STOPS[i], SIG_IGN);
    Output output = create(arguments.wants_info ? "-" : arguments.paths[1], &input);
    for (size_t part = 0; dith_get_part(file, part); part++) {
        if (arguments.wants_info) describe(dith_get_part(file, part));
        else write_part(&input, file, part, output);
    }
    finish(output);
    dith_close(file);
    return 0;
}
