openapi: 3.1.0
info: { title: Accounts, version: '1' }
paths:
  /users:
    post:
      operationId: createUser
      parameters:
        - { name: reply, in: query, schema: { type: string } }
      requestBody:
        required: true
        content:
          application/json: { schema: { $ref: '#/components/schemas/User' } }
          application/x-www-form-urlencoded: { schema: { $ref: '#/components/schemas/User' } }
      responses:
        '201':
          description: The user.
          headers:
            X-Left: { required: true, schema: { type: integer, format: uint8 } }
            X-Roles: { schema: { type: array, items: { type: string } } }
            X-Until: { schema: { type: string, format: date-time } }
          content:
            application/json: { schema: { $ref: '#/components/schemas/User' } }
        '404': { $ref: '#/components/responses/Reason' }
        '409': { $ref: '#/components/responses/Reason' }
        5XX: { $ref: '#/components/responses/Reason' }
    get:
      operationId: watchUsers
      parameters:
        - { name: limit, in: query, schema: { type: integer, default: 20 } }
        - { name: type, in: query, schema: { type: string, enum: [staff, guest], default: guest } }
        - { name: tags, in: query, schema: { type: array, items: { type: string }, default: ['a "b"'] } }
        - { name: pin, in: header, schema: { type: string, format: password } }
      responses:
        '200':
          description: Each user.
          content:
            application/x-ndjson: { schema: { $ref: '#/components/schemas/User' } }
  /keys:
    post:
      operationId: echoKeys
      requestBody:
        required: true
        content:
          application/json: { schema: { $ref: '#/components/schemas/Keys' } }
      responses:
        '200':
          description: The keys as the method got them.
          content:
            application/json: { schema: { $ref: '#/components/schemas/Keys' } }
        '409': { $ref: '#/components/responses/Reason' }
        '410': { description: There are no keys. }
  /session:
    get:
      operationId: getSession
      security: [{ cookie: [] }, { query: [] }]
      parameters:
        - { name: theme, in: cookie, schema: { type: string } }
      responses:
        '200':
          description: The caller's key and theme.
          content:
            text/plain: { schema: { type: string } }
  /photos:
    post:
      operationId: addPhotos
      x-max-body-bytes: 10000000
      requestBody:
        required: true
        content:
          multipart/form-data:
            schema:
              type: object
              required: [photos]
              properties:
                photos: { type: array, items: { type: string, format: binary, minLength: 1, maxLength: 3000000 } }
      responses:
        '200':
          description: The name, size and last byte of each.
          content:
            text/plain: { schema: { type: string } }
components:
  securitySchemes:
    cookie: { type: apiKey, in: cookie, name: session }
    query: { type: apiKey, in: query, name: key }
  responses:
    Reason:
      description: The body says why.
      content:
        application/json: { schema: { type: object, required: [reason], properties: { reason: { type: string } } } }
  schemas:
    Id: { type: integer, readOnly: true }
    User:
      type: object
      required: [id, name, password]
      properties:
        id: { $ref: '#/components/schemas/Id' }
        name: { type: string, maxLength: 8 }
        password: { type: string, writeOnly: true }
        hint:
          anyOf: [{ type: string, format: password, writeOnly: true }, { type: 'null' }]
        friends: { type: array, items: { $ref: '#/components/schemas/User' } }
        byRole: { type: object, additionalProperties: { $ref: '#/components/schemas/User' } }
    Keys:
      type: array
      items:
        oneOf: [$ref: '#/components/schemas/PrivateKey', $ref: '#/components/schemas/PublicKey']
        discriminator: { propertyName: kind }
    PrivateKey:
      type: object
      required: [kind]
      properties:
        kind: { type: string, readOnly: true }
        value: { type: string, writeOnly: true }
        owner: { type: string }
    PublicKey:
      type: object
      required: [kind]
      properties:
        kind: { type: string }
        value: { type: string }
        owner: { type: string, readOnly: true }
