/* The `context` model for sound.
 *
 * Each sample is predicted by a cascade: a fixed first difference; adaptive filters over the differences
 * of this channel and of its neighbour; and a longer one over what those leave, which finds the tones.
 * Adding the known dither gives a guess at the code. The code then narrows the prediction down to the
 * estimate that the filters take as the sample, so that they are not fed the quantizer's noise.
 *
 * A chunk is cut into stretches of time, and each channel of each stretch is a lane with filters of its
 * own. A channel runs one frame behind the one before, and so sees its neighbour's present.
 */
#include "code_model.h"

enum {
    VOICES = 16,
    SHORTEST_STRETCH = 16384, /* in frames; every stretch has to learn its filters anew */
    OWN_ORDER = 16,
    NEIGHBOUR_ORDER = 4,
    LONG_ORDER = 32,
    WINDOW = 64,          /* steps between moves of a history to the start of its buffer */
    SOUND_CODE_BITS = 24, /* the largest size of a code */
    LIMIT = 1 << 25,      /* of every value in the cascade */
};

#define EACH_VOICE INDEPENDENT ROLLED for (ptrdiff_t i = 0; i < VOICES; i++)

/* Normalised least mean squares in 32 bits: inputs are shifted down until their level is about 2^11. */
typedef struct {
    uint32_t weights[LONG_ORDER][VOICES]; /* 28 bits of fraction */
    int32_t history[LONG_ORDER + 1 + WINDOW][VOICES];
    /* The history >> shift. A shift seldom changes, and not every CPU has one for each lane. */
    int32_t scaled[LONG_ORDER + 1 + WINDOW][VOICES];
    int32_t level[VOICES]; /* the running mean of the input's size, times 16 */
    int32_t shift[VOICES], step[VOICES], output[VOICES];
} Filter;

typedef struct {
    Filter own, neighbour, tones;
    int32_t carried[VOICES], prediction[VOICES], spread[VOICES], dither[VOICES];
    int32_t difference[1 + VOICES + 1]; /* a spare at each end, for the lanes without a neighbour there */
    int32_t looks_back[VOICES], looks_ahead[VOICES], present[VOICES]; /* masks */
} Voices;

INLINE int32_t limited(int32_t value) { return clamp(value, -LIMIT, LIMIT); }

/* Takes the step that the last error asked for, then predicts: one pass over the weights for both. */
INLINE void run_filter(Filter *restrict filter, int cpu, ptrdiff_t order, ptrdiff_t now) {
    EACH_VOICE {
        uint32_t sum = 1 << 13, step = (uint32_t)filter->step[i], older = (uint32_t)filter->scaled[now][i];
        UNROLLED for (ptrdiff_t tap = 0; tap < order; tap++) {
            uint32_t newer = (uint32_t)filter->scaled[now + tap + 1][i];
            uint32_t weight = filter->weights[tap][i] += step * older;
            sum += (uint32_t)((int32_t)weight >> 14) * newer;
            older = newer;
        }
        int32_t shift = filter->shift[i], most = shifted_down(cpu, LIMIT, shift);
        filter->output[i] = shifted_up(cpu, clamp((int32_t)sum >> 14, -most, most), shift);
    }
}

INLINE void feed(Filter *restrict filter, int cpu, ptrdiff_t order, ptrdiff_t now, const int32_t *restrict input,
                 const int32_t *restrict error, const int32_t *restrict spread, int32_t rate) {
    uint32_t rescaled = 0;
    EACH_VOICE {
        filter->level[i] += (16 * abs(input[i]) - filter->level[i]) >> 4;
        int32_t level = (filter->level[i] >> 4) + (spread[i] >> 5) + 64, shift = log_bucket(level >> 11, 0);
        rescaled |= lane_if(shift != filter->shift[i], i);
        filter->shift[i] = shift;
        filter->history[now + order + 1][i] = input[i];
        filter->scaled[now + order + 1][i] = signed_down(cpu, input[i], shift);
        int32_t scale = shifted_down(cpu, level, shift), push = clamp(signed_down(cpu, error[i], shift), -scale, scale);
        /* About rate * error / level^2, by a shift. */
        filter->step[i] = (signed_down(cpu, push * rate * 8, log_bucket(scale, 1) - 9) + 1) >> 1;
    }
    EACH_LANE_OF(rescaled)
        for (ptrdiff_t at = now + 1; at <= now + order; at++)
            filter->scaled[at][i] = filter->history[at][i] >> filter->shift[i];
    if (now == WINDOW - 1) {
        memcpy(filter->history, filter->history[WINDOW], (size_t)(order + 1) * sizeof *filter->history);
        memcpy(filter->scaled, filter->scaled[WINDOW], (size_t)(order + 1) * sizeof *filter->scaled);
    }
}

STEP void predict_voices(Voices *restrict voices, Batch *restrict batch, const CodeModel *restrict model, int cpu,
                         ptrdiff_t now) {
    int32_t lost = model->lost_bits, highest = model->highest, bottom = model->low * (256 >> lost);
    run_filter(&voices->own, cpu, OWN_ORDER, now);
    run_filter(&voices->neighbour, cpu, NEIGHBOUR_ORDER, now);
    run_filter(&voices->tones, cpu, LONG_ORDER, now);
    EACH_VOICE {
        voices->prediction[i] =
            limited(voices->carried[i] + voices->own.output[i] + voices->neighbour.output[i] + voices->tones.output[i]);
        int32_t guess = voices->prediction[i] + voices->dither[i] - bottom;
        Aim at = aim(cpu, batch, i, guess, voices->spread[i] >> 4, lost, highest);
        batch->contexts[0][i] = 16 * at.size + (at.lean >> 3);
    }
}

STEP void learn_voices(Voices *restrict voices, const Batch *restrict batch, const CodeModel *restrict model,
                       int cpu, ptrdiff_t now, int32_t rate) {
    int32_t lost = model->lost_bits, one = 256 >> lost, low = model->low;
    int32_t *difference = voices->difference + 1, error[VOICES], own_error[VOICES], residue[VOICES], beside[VOICES];
    EACH_VOICE {
        int32_t output = voices->present[i] & ((batch->code[i] + low) * one - voices->dither[i]);
        int32_t doubt = 3 * (voices->spread[i] >> 5) + (40 >> lost);
        int32_t estimate = refine(voices->prediction[i], output, one / 2, doubt);
        error[i] = limited(estimate - voices->prediction[i]);
        voices->spread[i] += abs(error[i]) - (voices->spread[i] >> 4);
        difference[i] = limited(estimate - voices->carried[i]);
        residue[i] = limited(difference[i] - voices->own.output[i] - voices->neighbour.output[i]);
        voices->carried[i] = estimate - (estimate >> 4);
    }
    EACH_VOICE beside[i] = (difference[i - 1] & voices->looks_back[i]) | (difference[i + 1] & voices->looks_ahead[i]);
    /* A share of its own residue keeps the first filter from drifting while the last makes up for it. */
    EACH_VOICE own_error[i] = error[i] + ((residue[i] - error[i]) >> 3);
    feed(&voices->own, cpu, OWN_ORDER, now, difference, own_error, voices->spread, 2 * rate);
    feed(&voices->neighbour, cpu, NEIGHBOUR_ORDER, now, beside, error, voices->spread, 2 * rate);
    feed(&voices->tones, cpu, LONG_ORDER, now, residue, error, voices->spread, rate);
}

/* Codes `width` adjacent channels, at most VOICES, of frames that have `channels`. */
INLINE void code_channels(CodeModel *restrict model, Voices *restrict voices, RangeCoder *restrict coder, int decoding,
                          int cpu, int32_t *codes, const float *dither, ptrdiff_t frames, ptrdiff_t channels,
                          ptrdiff_t width) {
    ptrdiff_t stretches = clamp64(frames / SHORTEST_STRETCH, 1, VOICES / width), lanes = stretches * width;
    ptrdiff_t length = (frames + stretches - 1) / stretches, begins[VOICES], ends[VOICES], origin[VOICES];
    Batch batch = {0};
    memset(voices, 0, sizeof *voices);
    for (ptrdiff_t i = 0; i < lanes; i++) {
        ptrdiff_t channel = i % width, first = i / width * length;
        begins[i] = channel;
        ends[i] = channel + MIN(length, frames - first);
        origin[i] = (first - channel) * channels + channel;
        voices->looks_back[i] = -(channel > 0);
        voices->looks_ahead[i] = -(channel == 0 && width > 1);
    }
    for (ptrdiff_t step = 0; step < length + width - 1 && coder->used <= coder->size; step++) {
        batch.active = 0;
        for (ptrdiff_t i = 0; i < lanes; i++) {
            voices->present[i] = -(begins[i] <= step && step < ends[i]);
            if (!voices->present[i]) continue;
            batch.active |= LANE_BITS[i];
            voices->dither[i] = dither_in_256ths(dither[origin[i] + step * channels]) >> model->lost_bits;
            if (!decoding) batch.code[i] = codes[origin[i] + step * channels] - model->low;
        }
        predict_voices(voices, &batch, model, cpu, step % WINDOW);
        code_batch(model, coder, decoding, cpu, &batch, VOICES, 1);
        learn_voices(voices, &batch, model, cpu, step % WINDOW, 36 + (int32_t)(144 * 2048 / (2048 + step)));
        if (decoding) EACH_LANE_OF(batch.active) codes[origin[i] + step * channels] = batch.code[i] + model->low;
    }
}

/* Codes a chunk whose codes are within 2^SOUND_CODE_BITS of zero. `size` becomes the length of the data. */
INLINE int code_sound(int decoding, int cpu, uint8_t *bytes, size_t *size, int32_t *codes, const float *dither,
                      ptrdiff_t frames, ptrdiff_t channels, int32_t low, int32_t highest) {
    struct {
        Voices voices;
        CodeModel model;
    } *state = calloc(1, sizeof *state);
    if (!state) return -1;
    start_model(&state->model, low, highest, clamp(log_bucket(MAX(-low, low + highest) >> 16, 0), 0, 8));
    RangeCoder coder = start_coding(bytes, *size, decoding);
    for (ptrdiff_t first = 0; first < channels; first += VOICES)
        code_channels(&state->model, &state->voices, &coder, decoding, cpu, codes + first, dither + first, frames,
                      channels, MIN(VOICES, channels - first));
    *size = finish_coding(&coder, decoding);
    free(state);
    return 0;
}

BOTH_WAYS(sound,
          (uint8_t *bytes, size_t *size, int32_t *codes, const float *dither, ptrdiff_t frames, ptrdiff_t channels,
           int32_t low, int32_t highest),
          code_sound, bytes, size, codes, dither, frames, channels, low, highest)
