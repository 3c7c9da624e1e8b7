if(NOT (TARGET lyap AND TARGET lyapd))
  return()
endif()

add_custom_target(service_benchmark
  COMMAND ${CMAKE_COMMAND} -E env LYAP_BIN=$<TARGET_FILE_DIR:lyapd> ${CMAKE_CURRENT_LIST_DIR}/service.py
  USES_TERMINAL VERBATIM)
add_dependencies(service_benchmark lyap_bench)
