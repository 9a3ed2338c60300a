/* Plays H.264 over RTSP with no buffering, and prints a line of JSON for each frame, until SIGTERM. */
#include <glib-unix.h>
#include <locale.h>
#include <stdio.h>

#include "stamp.h"

static gint64 started_us;
static GMainLoop *loop;
static int status;

static void report_coded(GstElement *sink, GstBuffer *buffer, GstPad *pad, gpointer unused) {
  printf("{\"atMs\":%.3f,\"bytes\":%zu}\n", (g_get_monotonic_time() - started_us) / 1e3, gst_buffer_get_size(buffer));
}

static void report_decoded(GstElement *sink, GstBuffer *buffer, GstPad *pad, gpointer unused) {
  gint64 now_us = g_get_monotonic_time();
  g_autoptr(GstCaps) caps = gst_pad_get_current_caps(pad);
  GstVideoInfo info;
  GstVideoFrame frame;
  if (!gst_video_info_from_caps(&info, caps) || !gst_video_frame_map(&frame, &info, buffer, GST_MAP_READ)) return;
  guint64 painted_us;
  gboolean upright = stamp_read(&frame, FALSE, &painted_us);
  if (upright || stamp_read(&frame, TRUE, &painted_us)) {
    printf("{\"atMs\":%.3f,\"delayMs\":%.3f,\"turned\":%s}\n", (now_us - started_us) / 1e3,
           (now_us - (gint64)painted_us) / 1e3, upright ? "false" : "true");
  }
  gst_video_frame_unmap(&frame);
}

static gboolean stop(gpointer unused) {
  g_main_loop_quit(loop);
  return G_SOURCE_REMOVE;
}

static gboolean watch_bus(GstBus *bus, GstMessage *message, gpointer unused) {
  if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR) {
    g_autoptr(GError) error = NULL;
    g_autofree char *details = NULL;
    gst_message_parse_error(message, &error, &details);
    fprintf(stderr, "%s\n%s\n", error->message, details ? details : "");
  } else if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_EOS) {
    fprintf(stderr, "the server ended the stream\n");
  } else {
    return G_SOURCE_CONTINUE;
  }
  status = 1;
  return stop(NULL);
}

int main(int argc, char **argv) {
  gst_init(&argc, &argv);
  if (argc != 4) {
    fprintf(stderr, "usage: viewer URL tcp|udp decode|receive\n");
    return 2;
  }
  setvbuf(stdout, NULL, _IOLBF, 0);
  /* gst_init takes the user's locale, whose decimal comma is not JSON. */
  setlocale(LC_NUMERIC, "C");

  /* Each further decoder thread holds back a frame. A picture that lacks its keyframe must not count. */
  gboolean decode = g_str_equal(argv[3], "decode");
  g_autofree char *description = g_strdup_printf(
      "rtspsrc location=\"%s\" protocols=%s latency=0 ! rtph264depay ! video/x-h264,alignment=au ! %s"
      "fakesink name=sink sync=false async=false signal-handoffs=true",
      argv[1], argv[2], decode ? "avdec_h264 max-threads=1 output-corrupt=false ! " : "");
  g_autoptr(GError) error = NULL;
  g_autoptr(GstElement) pipeline = gst_parse_launch(description, &error);
  if (error) {
    fprintf(stderr, "%s\n", error->message);
    return 1;
  }
  g_autoptr(GstElement) sink = gst_bin_get_by_name(GST_BIN(pipeline), "sink");
  g_signal_connect(sink, "handoff", decode ? G_CALLBACK(report_decoded) : G_CALLBACK(report_coded), NULL);

  loop = g_main_loop_new(NULL, FALSE);
  g_autoptr(GstBus) bus = gst_element_get_bus(pipeline);
  gst_bus_add_watch(bus, watch_bus, NULL);
  g_unix_signal_add(SIGTERM, stop, NULL);

  started_us = g_get_monotonic_time();
  gst_element_set_state(pipeline, GST_STATE_PLAYING);
  g_main_loop_run(loop);
  /* This sends TEARDOWN, without which a server goes on sending to a viewer that has left. */
  gst_element_set_state(pipeline, GST_STATE_NULL);
  return status;
}
