import { library } from "../library.ts";

export const glib = library("libglib-2.0.so.0", "libgstreamer1.0-0", {
  g_free: { parameters: ["pointer"], result: "void" },
  g_strfreev: { parameters: ["pointer"], result: "void" },
  g_list_free: { parameters: ["pointer"], result: "void" },
  g_error_free: { parameters: ["pointer"], result: "void" },
  g_get_monotonic_time: { parameters: [], result: "i64" },
  g_main_loop_new: { parameters: ["pointer", "i32"], result: "pointer" },
  g_main_loop_run_address: { name: "g_main_loop_run", type: "pointer" },
  g_thread_new: { parameters: ["buffer", "pointer", "pointer"], result: "pointer" },
  g_thread_unref: { parameters: ["pointer"], result: "void" },
  g_source_attach: { parameters: ["pointer", "pointer"], result: "u32" },
  g_source_destroy: { parameters: ["pointer"], result: "void" },
  g_source_unref: { parameters: ["pointer"], result: "void", nonblocking: true },
});

export const gobject = library("libgobject-2.0.so.0", "libgstreamer1.0-0", {
  g_object_ref: { parameters: ["pointer"], result: "pointer" },
  g_object_ref_sink: { parameters: ["pointer"], result: "pointer" },
  g_object_unref: { parameters: ["pointer"], result: "void" },
  g_object_unref_async: { name: "g_object_unref", parameters: ["pointer"], result: "void", nonblocking: true },
  g_object_unref_address: { name: "g_object_unref", type: "pointer" },
  g_object_weak_ref: { parameters: ["pointer", "function", "pointer"], result: "void" },
  g_object_new_with_properties: { parameters: ["usize", "u32", "pointer", "pointer"], result: "pointer" },
  g_object_class_find_property: { parameters: ["pointer", "buffer"], result: "pointer" },
  g_object_class_list_properties: { parameters: ["pointer", "buffer"], result: "pointer" },
  g_object_get_property: { parameters: ["pointer", "buffer", "buffer"], result: "void" },
  g_object_set_property: { parameters: ["pointer", "buffer", "buffer"], result: "void" },
  g_object_set_property_async: {
    name: "g_object_set_property",
    parameters: ["pointer", "buffer", "buffer"],
    result: "void",
    nonblocking: true,
  },
  g_object_bind_property: { parameters: ["pointer", "buffer", "pointer", "buffer", "i32"], result: "pointer" },
  g_binding_unbind: { parameters: ["pointer"], result: "void" },
  g_param_value_validate: { parameters: ["pointer", "buffer"], result: "i32" },
  g_value_init: { parameters: ["buffer", "usize"], result: "pointer" },
  g_value_unset: { parameters: ["buffer"], result: "void" },
  g_value_set_string: { parameters: ["buffer", "buffer"], result: "void" },
  g_value_get_string: { parameters: ["buffer"], result: "pointer" },
  g_value_get_boolean: { parameters: ["buffer"], result: "i32" },
  g_type_name: { parameters: ["usize"], result: "pointer" },
  g_type_query: { parameters: ["usize", "buffer"], result: "void" },
  g_type_class_ref: { parameters: ["usize"], result: "pointer" },
  g_type_register_static_simple: {
    parameters: ["usize", "buffer", "u32", "pointer", "u32", "pointer", "i32"],
    result: "usize",
  },
  g_signal_connect_data: { parameters: ["pointer", "buffer", "pointer", "pointer", "pointer", "i32"], result: "u64" },
  g_signal_connect_closure: { parameters: ["pointer", "buffer", "pointer", "i32"], result: "u64" },
  g_signal_handler_disconnect: { parameters: ["pointer", "u64"], result: "void" },
  g_signal_handler_is_connected: { parameters: ["pointer", "u64"], result: "i32" },
  g_cclosure_new_swap: { parameters: ["pointer", "pointer", "pointer"], result: "pointer" },
  g_closure_ref: { parameters: ["pointer"], result: "pointer" },
  g_closure_unref_address: { name: "g_closure_unref", type: "pointer" },
  g_closure_invalidate: { parameters: ["pointer"], result: "void" },
  g_closure_invalidate_address: { name: "g_closure_invalidate", type: "pointer" },
});

export const gio = library("libgio-2.0.so.0", "libgstreamer1.0-0", {
  g_socket_set_option: { parameters: ["pointer", "i32", "i32", "i32", "pointer"], result: "i32" },
});
