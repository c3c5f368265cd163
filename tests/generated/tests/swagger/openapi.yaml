swagger: "2.0"
info: { title: Swagger 2 on the wire, version: "1" }
produces: [text/plain]
paths:
  /lists/{in_path}:
    post:
      operationId: lists
      parameters:
        - { name: in_path, in: path, required: true, type: array, items: &word { type: string }, collectionFormat: ssv }
        - { name: csv, in: query, type: array, items: *word }
        - { name: ssv, in: query, type: array, items: *word, collectionFormat: ssv }
        - { name: tsv, in: query, type: array, items: *word, collectionFormat: tsv }
        - { name: pipes, in: query, type: array, items: *word, collectionFormat: pipes }
        - { name: multi, in: query, type: array, items: *word, collectionFormat: multi }
        - { name: In-Header, in: header, type: array, items: *word, collectionFormat: tsv }
        - { name: Authorization, in: header, type: string }
        - { name: in_form, in: formData, required: true, type: array, items: *word, collectionFormat: tsv }
      responses: &seen
        200: { description: What the method was given., schema: { type: string } }
  /covers:
    post:
      operationId: upload
      parameters:
        - { name: cover, in: formData, required: true, type: file }
        - { name: sizes, in: formData, required: true, type: array, items: { type: integer } }
      responses: *seen
  /v1/{name=shelves/*}:
    get:
      operationId: getShelf
      parameters: [&name { name: name, in: path, required: true, type: string }]
      responses: *seen
  /v1/{name=shelves/*/books/*}:
    get: { operationId: getBook, parameters: [*name], responses: *seen }
  /v1/{name=files/**}:stat:
    get: { operationId: stat, parameters: [*name], responses: *seen }
