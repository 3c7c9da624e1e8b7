if(NOT (TARGET lyap AND TARGET lyapd AND LYAP_INSTALL))
  return()
endif()

# Never built here: it gives the linter the flags for these files.
add_library(lyap_consumer OBJECT EXCLUDE_FROM_ALL consumer/with_client.cpp consumer/with_core.cpp)
target_link_libraries(lyap_consumer PRIVATE lyap::client lyap::core)

find_program(LYAP_PYTHON python3 HINTS /usr/bin REQUIRED)
foreach(name debian deploy install sources)
  add_test(NAME packaging.${name}
    COMMAND ${LYAP_PYTHON} -B -m pytest -q -p no:cacheprovider ${CMAKE_CURRENT_SOURCE_DIR}/test_${name}.py)
  set_tests_properties(packaging.${name} PROPERTIES LABELS packaging TIMEOUT 1800
    ENVIRONMENT "LYAP_BIN=$<TARGET_FILE_DIR:lyapd>;PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/end_to_end")
endforeach()
# The longest, so it starts first.
set_tests_properties(packaging.sources PROPERTIES COST 1000)
