/* Rearranges arrays of codes or of dither, whose values are 4 bytes wide.
 *
 * Each function returns a new array, or the one that it was given if nothing moves. From NULL it makes NULL.
 */
#ifndef DITH_AXES_H
#define DITH_AXES_H

#include "work.h"

/* An array of the shape (outer, a, b, inner) gets the shape (outer, b, a, inner). */
void *dith_swapped(Work *work, const void *values, size_t outer, size_t a, size_t b, size_t inner);

/* An array of the shape (outer, length, inner) gets a `new_length`: it is cut, or its last entry is repeated. */
void *dith_resized(Work *work, const void *values, size_t outer, size_t length, size_t new_length, size_t inner);

#endif
