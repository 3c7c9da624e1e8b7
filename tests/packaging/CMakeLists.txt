if(NOT (TARGET lyap AND TARGET lyapd AND LYAP_INSTALL))
  return()
endif()

# Never built here: it gives the linter the flags for these files.
add_library(lyap_consumer OBJECT EXCLUDE_FROM_ALL consumer/with_client.cpp consumer/with_core.cpp)
target_link_libraries(lyap_consumer PRIVATE lyap::client lyap::core)

lyap_add_python_tests(1800)
# The longest, so it starts first.
set_tests_properties(packaging.sources PROPERTIES COST 1000)
