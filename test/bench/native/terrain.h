/* Ground seen from the air, drifting past under sensor noise. An encoder finds motion and detail at every scale
 * in it, unlike in colour bars, and painting it costs little more than a copy. It is the same on every run. */
#pragma once

#include <gst/video/video.h>

/* The side of the luma tile, which repeats without a seam. Chroma tiles have half of it. */
#define TERRAIN_SIDE 512
#define TERRAIN_NOISE_LENGTH 65536

typedef struct {
  guint8 planes[3][TERRAIN_SIDE * TERRAIN_SIDE];
  guint8 noise[TERRAIN_NOISE_LENGTH + TERRAIN_SIDE];
} Terrain;

static inline guint32 terrain_hash(guint32 a, guint32 b, guint32 c) {
  guint32 hash = a * 0x9e3779b1u ^ b * 0x85ebca77u ^ c * 0xc2b2ae3du;
  hash = (hash ^ hash >> 15) * 0x2c1b3c6du;
  hash = (hash ^ hash >> 12) * 0x297a2d39u;
  return hash ^ hash >> 15;
}

/* Random values from -128 to 127 on a grid of `cell` pixels, interpolated. */
static inline int terrain_octave(int x, int y, int side, int cell, int seed) {
  int sum = 0, last = side / cell - 1;
  for (int down = 0; down < 2; down++) {
    for (int right = 0; right < 2; right++) {
      int weight = (right ? x % cell : cell - x % cell) * (down ? y % cell : cell - y % cell);
      sum += weight * (terrain_hash((x / cell + right) & last, (y / cell + down) & last, seed + cell) & 255);
    }
  }
  return sum / (cell * cell) - 128;
}

static inline void terrain_generate(Terrain *terrain) {
  for (int plane = 0; plane < 3; plane++) {
    int side = plane ? TERRAIN_SIDE / 2 : TERRAIN_SIDE;
    for (int i = 0; i < side * side; i++) {
      int value = 0, strength = plane ? 12 : 56;
      for (int cell = side / 4; cell >= 2; cell /= 2, strength = strength * 3 / 4) {
        value += strength * terrain_octave(i % side, i / side, side, cell, plane * TERRAIN_SIDE);
      }
      terrain->planes[plane][i] = CLAMP(120 + value / 128, 16, 230);
    }
  }
  for (gsize i = 0; i < sizeof terrain->noise; i++) terrain->noise[i] = terrain_hash(i, 0, 0) % 5;
}

/* Paints the picture of that number into an I420 frame. */
static inline void terrain_paint(const Terrain *terrain, GstVideoFrame *frame, guint32 number) {
  for (int plane = 0; plane < 3; plane++) {
    int scale = plane ? 1 : 2, side = TERRAIN_SIDE / 2 * scale, width = GST_VIDEO_FRAME_COMP_WIDTH(frame, plane);
    for (int y = 0; y < GST_VIDEO_FRAME_COMP_HEIGHT(frame, plane); y++) {
      guint8 *row = GST_VIDEO_FRAME_COMP_DATA(frame, plane) + y * GST_VIDEO_FRAME_COMP_STRIDE(frame, plane);
      const guint8 *ground = terrain->planes[plane] + (y - 2 * number * scale) % side * side;
      for (int x = 0; x < width;) {
        int from = (x + number * scale) % side, length = MIN(side - from, width - x);
        const guint8 *noise = terrain->noise + terrain_hash(x, y, number) % TERRAIN_NOISE_LENGTH;
        for (int i = 0; i < length; i++) row[x + i] = ground[from + i] + noise[i];
        x += length;
      }
    }
  }
}
