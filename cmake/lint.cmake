# What .ci/lint needs built: the generated headers, and the plugin that keeps clang-tidy quick.
if(NOT (LYAP_BUILD_CLIENT AND LYAP_BUILD_SERVER))
  return()
endif()

add_library(lyap_tidy_plugin MODULE EXCLUDE_FROM_ALL ${PROJECT_SOURCE_DIR}/.ci/tidy/own_code_only.cpp)
target_include_directories(lyap_tidy_plugin SYSTEM PRIVATE /usr/lib/llvm-19/include)
target_compile_options(lyap_tidy_plugin PRIVATE -O0)

add_custom_target(lyap_lint_inputs)
add_dependencies(lyap_lint_inputs lyap_tidy_plugin lyap_proto lyap_server_generated)
