openapi: 3.1.0
info: { title: Escapes and choices, version: '1' }
paths:
  /lists/{inPath}.json:
    post:
      operationId: lists
      parameters:
        - { name: inPath, in: path, required: true, schema: &texts { type: array, items: { type: string } } }
        - { name: inQuery, in: query, explode: false, schema: *texts }
        - { name: inCookie, in: cookie, explode: false, schema: *texts }
        - { name: numbers, in: query, explode: false, schema: { type: array, items: { type: integer } } }
        - { name: words, in: query, explode: false, schema: { type: array, items: { type: string, pattern: '^\w+$' } } }
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema: { type: object, properties: { inForm: *texts } }
            encoding: { inForm: { style: form, explode: false } }
      responses: { '200': { description: What arrived., content: { application/json: { schema: {} } } } }
  /items/{id}:
    get:
      operationId: item
      parameters:
        - { name: id, in: path, required: true, schema: { type: string } }
        - { name: weights, in: query, style: deepObject, schema: { type: object, additionalProperties: { type: number } } }
        - { name: point, in: query, content: { application/json: { schema: { type: array, items: { type: number } } } } }
      responses: &done { '204': { description: Done. } }
  /secret:
    get:
      operationId: secret
      security: [{}, { header: [], session: [] }, { bearer: [] }, { query: [] }]
      responses: *done
  /download:
    get:
      operationId: download
      responses:
        '200':
          description: As FastAPI declares a download.
          content: { application/json: { schema: {} }, application/octet-stream: {} }
components:
  securitySchemes:
    header: { type: apiKey, in: header, name: X-Key }
    session: { type: apiKey, in: cookie, name: session }
    query: { type: apiKey, in: query, name: key }
    bearer: { type: http, scheme: bearer }
