/* Stock gst-rtsp-server: serves one shared launch line at /bench on a free port, which it prints. */
#include <gst/rtsp-server/rtsp-server.h>
#include <stdio.h>

static void stop_syncing(const GValue *item, gpointer unused) {
  GObject *element = g_value_get_object(item);
  if (g_object_class_find_property(G_OBJECT_GET_CLASS(element), "sync")) g_object_set(element, "sync", FALSE, NULL);
}

/* The media makes and configures its sinks only when a viewer plays. */
static void tune_sinks(GstRTSPMedia *media, GstState state, gpointer unused) {
  if (state != GST_STATE_PLAYING) return;
  g_autoptr(GstElement) element = gst_rtsp_media_get_element(media);
  g_autoptr(GstIterator) elements = gst_bin_iterate_recurse(GST_BIN(GST_ELEMENT_PARENT(element)));
  gst_iterator_foreach(elements, stop_syncing, NULL);
}

/* Stock sinks hold each packet until the clock reaches its timestamp plus their 20 ms processing deadline. */
static void tune(GstRTSPMediaFactory *factory, GstRTSPMedia *media, gpointer unused) {
  g_signal_connect(media, "new-state", G_CALLBACK(tune_sinks), NULL);
}

int main(int argc, char **argv) {
  gst_init(&argc, &argv);
  if (argc != 3) {
    fprintf(stderr, "usage: peer LAUNCH_LINE stock|tuned\n");
    return 2;
  }

  GstRTSPMediaFactory *factory = gst_rtsp_media_factory_new();
  gst_rtsp_media_factory_set_launch(factory, argv[1]);
  gst_rtsp_media_factory_set_shared(factory, TRUE);
  if (g_str_equal(argv[2], "tuned")) g_signal_connect(factory, "media-configure", G_CALLBACK(tune), NULL);

  GstRTSPServer *server = gst_rtsp_server_new();
  gst_rtsp_server_set_service(server, "0");
  g_autoptr(GstRTSPMountPoints) mounts = gst_rtsp_server_get_mount_points(server);
  gst_rtsp_mount_points_add_factory(mounts, "/bench", factory);
  if (!gst_rtsp_server_attach(server, NULL)) {
    fprintf(stderr, "cannot listen\n");
    return 1;
  }

  printf("%d\n", gst_rtsp_server_get_bound_port(server));
  fflush(stdout);
  g_main_loop_run(g_main_loop_new(NULL, FALSE));
}
